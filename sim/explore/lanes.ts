/** Lets a few jobs go on side by side, for a subject whose states are judged by real processes. */
export class Lanes {
  readonly #running = new Set<Promise<void>>();
  readonly #errors: unknown[] = [];

  /** `count` is asked anew for each job. */
  constructor(private readonly count: () => number) {}

  /** Starts a job, and resolves once there is room for another. With one lane, the job has then ended. */
  async start(job: () => Promise<void>): Promise<void> {
    if (this.#running.size === 0 && this.count() === 1) return job();
    const running = job()
      .catch((error) => void this.#errors.push(error))
      .finally(() => this.#running.delete(running));
    this.#running.add(running);
    while (this.#running.size >= this.count()) await Promise.race(this.#running);
    if (this.#errors.length > 0) await this.finish();
  }

  /** Waits for every job, and rejects if one has. */
  async finish(): Promise<void> {
    await Promise.all(this.#running);
    if (this.#errors.length > 0) throw this.#errors[0];
  }
}
