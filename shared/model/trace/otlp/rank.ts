/** Lower is better, compared place by place. */
export type Rank = readonly (number | string)[]

/** Whether one rank is better than another. Any rank is better than none. */
export function outranks(rank: Rank, other: Rank | undefined): boolean {
  if (!other) return true
  const place = rank.findIndex((value, index) => value !== other[index])
  return place !== -1 && (rank[place] ?? 0) < (other[place] ?? 0)
}
