import { defineConfig } from 'drizzle-kit'

export default defineConfig({
  dialect: 'postgresql',
  schema: './shared/server/store/schema',
  out: './infra/migrations',
})
