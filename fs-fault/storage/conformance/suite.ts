export const bytes = (content: string): Uint8Array => new TextEncoder().encode(content);

export async function text(reading: Promise<Uint8Array | undefined>): Promise<string> {
  return new TextDecoder().decode(await reading);
}

/** Runs every check, whichever fail, and then rejects with all their errors. It needs no test runner. */
export async function runSuite<Check>(
  backend: string,
  checks: Record<string, Check>,
  run: (check: Check, number: number) => Promise<void>,
  cleanUp: () => Promise<void>,
): Promise<void> {
  const all = Object.entries(checks);
  const errors: Error[] = [];
  for (const [number, [promise, check]] of all.entries()) {
    await run(check, number).catch((cause) =>
      errors.push(new Error(`${promise}: ${cause}`, { cause })),
    );
  }
  // A backend that fails the checks may fail here too, and they say more.
  await cleanUp().catch((error) => (errors.length > 0 ? undefined : Promise.reject(error)));
  if (errors.length === 0) return;
  const lines = errors.map(({ message }) => `- ${message}`).join('\n');
  throw new AggregateError(
    errors,
    `${backend} fails ${errors.length} of ${all.length} checks:\n${lines}`,
  );
}
