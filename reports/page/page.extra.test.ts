import { execFileSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { afterAll, expect, test } from 'vitest';
import { junitReport } from '../junit.js';
import { hostileResults } from '../testing/results.js';
import { htmlReport } from './index.js';

const executablePath =
  process.env.CHROMIUM ??
  String(
    execFileSync('sh', [
      '-c',
      'command -v chromium || command -v chromium-browser || command -v google-chrome',
    ]),
  ).trim();
const browser = await chromium.launch({
  executablePath,
  args: ['--disable-background-networking', '--disable-component-update'],
});
afterAll(() => browser.close());
const results = await hostileResults();

async function show(options = {}) {
  const page = await browser.newPage({ offline: true, ...options });
  const requests = [];
  page.on('request', (request) => requests.push(request.url()));
  await page.setContent(htmlReport(results));
  return { page, requests };
}

test('it loads nothing, and hostile names and values are text', async () => {
  const { page, requests } = await show();
  expect([requests, await page.locator('img, script, link').count()]).toEqual([[], 0]);
  expect(await page.locator('h1').textContent()).toContain(
    'VIOLATED: <img src=x onerror=alert(1)>',
  );
  expect(await page.locator('.timeline').first().textContent()).toMatch(/<b>a\\u0007[^]*KILLED/);
});

test('the five kinds of cell differ in their words, not only in colour', async () => {
  const { page } = await show();
  const words = await page.locator('.map td .unseen').allTextContents();
  expect(new Set(words)).toEqual(
    new Set(['held', 'violated', 'waived', 'never reached', 'not applicable']),
  );
});

test('the keyboard reaches an invariant and opens it', async () => {
  const { page } = await show();
  for (let tabs = 0; tabs < 20 && (await page.locator('summary:focus').count()) === 0; tabs++)
    await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  expect(await page.locator('details[open]').textContent()).toContain('the store opens');
});

test.each([
  ['light', 'rgb(255, 255, 255)'],
  ['dark', 'rgb(18, 22, 27)'],
])('in %s it fits a narrow screen', async (colorScheme, paper) => {
  const { page } = await show({ colorScheme, viewport: { width: 360, height: 700 } });
  expect(
    await page.evaluate(
      '[document.documentElement.scrollWidth, getComputedStyle(document.body).backgroundColor]',
    ),
  ).toEqual([360, paper]);
});

test('an XML parser reads the JUnit report back', async () => {
  const { page } = await show();
  const name = await page.evaluate(
    (xml) =>
      new DOMParser()
        .parseFromString(xml, 'text/xml')
        .querySelector('testsuite:not(:has(parsererror))')
        .getAttribute('name'),
    junitReport(results),
  );
  expect(name).toMatch(/^<img src=x onerror=alert\(1\)> & "'/);
});
