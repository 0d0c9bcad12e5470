/** The cure for a subject that took hold of one of Node's functions before it was hooked. */
export const LOAD_FIRST =
  "Load `powercut/register` before all else: with `node --import powercut/register`, or with `setupFiles: ['powercut/register']` in Jest or vitest.";
