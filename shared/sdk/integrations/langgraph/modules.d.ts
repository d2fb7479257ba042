/** LangChain is the user's to install. `types.ts` describes what is used of it. */
declare module '@langchain/*'
