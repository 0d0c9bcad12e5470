import { defineConfig } from 'vitest/config';

// `--mode extra` runs the tests that are slow, or need ptrace, native stores or a browser, which `npm test` leaves out.
const EXTRA = '**/*.extra.test.ts';

export default defineConfig(({ mode }) => ({
  test: {
    include: [mode === 'extra' ? EXTRA : '**/*.test.ts'],
    exclude: ['**/node_modules', 'dist', ...(mode === 'extra' ? [] : [EXTRA])],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: '100%',
  },
}));
