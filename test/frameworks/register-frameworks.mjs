import { registerHooks } from 'node:module'
import { isFramework } from './resolve-frameworks.ts'

registerHooks({
  resolve: (specifier, context, next) =>
    next(specifier, isFramework(specifier, context.parentURL) ? { ...context, parentURL: import.meta.url } : context),
})
