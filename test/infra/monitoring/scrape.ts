/** An instance's metrics, by name and labels as they are printed. */
export async function scrape(url: string): Promise<Record<string, number>> {
  const lines = (await (await fetch(`${url}/metrics`)).text()).matchAll(/^([a-z].*) (\S+)$/gm)
  return Object.fromEntries([...lines].map(([, series, value]) => [series, Number(value)]))
}
