/** Wraps a pure function whose argument is mostly the same as the time before, as a batch's times are. */
export function rememberLast<Input extends string | number, Output>(
  compute: (input: Input) => Output,
): (input: Input) => Output {
  let last: { input: Input; output: Output } | undefined
  return (input) => {
    if (last?.input !== input) last = { input, output: compute(input) }
    return last.output
  }
}
