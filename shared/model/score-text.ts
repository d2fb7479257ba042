/** A score's label and value in a few characters. Empty for one that is only a comment. */
export function scoreText({ value, label }: { value?: number; label?: string }): string {
  const number = value === undefined ? undefined : Number.isInteger(value) ? value : Number(value.toPrecision(4))
  return label !== undefined && number !== undefined ? `${number} (${label})` : String(label ?? number ?? '')
}

/** A run's scores on one line. */
export function scoresText(scores: readonly { name: string; value?: number; label?: string }[] = []): string {
  return scores.map((score) => `${score.name} ${scoreText(score)}`.trim()).join(', ')
}
