// Draws each dashboard in both themes, from a running Prometheus. docs/development.md says how to run it.
import { mkdir, readFile, readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';

import { build, type Plugin } from 'esbuild';
import puppeteer from 'puppeteer-core';

import type { Dashboard, Theme } from './model';
import { sceneOf } from './queries';

const { values: flags } = parseArgs({
  options: {
    prometheus: { type: 'string', default: 'http://127.0.0.1:9090' },
    out: { type: 'string', default: 'pictures' },
    from: { type: 'string' },
    to: { type: 'string' },
    monitor: { type: 'string', default: 'default' },
    window: { type: 'string', default: 'all' },
    only: { type: 'string', default: '' }, // a part of the pictures' names, such as shift-light
    width: { type: 'string', default: '1600' },
    height: { type: 'string' }, // by default the whole dashboard
    chromium: { type: 'string', default: '/usr/bin/chromium' },
  },
});

const libraries: Plugin = {
  name: 'libraries',
  setup(bundler): void {
    // The ES modules of @grafana/ui lack some of their own exports, so take the CommonJS builds.
    bundler.onResolve({ filter: /^@grafana\// }, ({ path }) => ({ path: require.resolve(path) }));
    // The table and the code editor are not drawn, and their libraries don't bundle.
    bundler.onResolve({ filter: /react-data-grid|monaco/ }, ({ path }) => ({ path, namespace: 'empty' }));
    bundler.onLoad({ filter: /./, namespace: 'empty' }, () => ({ contents: 'module.exports = {}' }));
  },
};

async function bundle(): Promise<{ script: string; style: string }> {
  const { outputFiles } = await build({
    entryPoints: ['page.tsx'], bundle: true, write: false, outdir: 'unwritten', plugins: [libraries], logLevel: 'error',
    loader: { '.woff2': 'dataurl', '.woff': 'empty' },
    define: { 'process.env.NODE_ENV': '"production"', global: 'window' },
    banner: { js: 'window.process = { env: {} };' },
  });
  const text = (suffix: string): string => outputFiles.find((file) => file.path.endsWith(suffix))?.text ?? '';
  return { script: text('.js'), style: text('.css') };
}

async function main(): Promise<void> {
  const folder = join('..', 'dashboards');
  const width = Number(flags.width);
  const { script, style } = await bundle();
  await mkdir(flags.out, { recursive: true });
  const browser = await puppeteer.launch({ executablePath: flags.chromium, args: ['--no-sandbox', '--disable-gpu'] });
  try {
    const page = await browser.newPage();
    page.on('pageerror', (error) => {
      console.error(error);
      process.exitCode = 1;
    });
    await page.setViewport({ width, height: Number(flags.height ?? 600) });
    await page.goto(`file://${process.cwd()}/page.html`);
    await page.addStyleTag({ content: style });
    await page.addScriptTag({ content: script });
    for (const file of await readdir(folder)) {
      const name = (theme: Theme): string => `${basename(file, '.json')}-${theme}.png`;
      const themes = (['dark', 'light'] as const).filter((theme) => name(theme).includes(flags.only));
      if (themes.length === 0) {
        continue;
      }
      const dashboard = JSON.parse(await readFile(join(folder, file), 'utf8')) as Dashboard;
      const variables = { monitor: flags.monitor, window: flags.window };
      const scene = await sceneOf(dashboard, { ...flags, variables, width });
      for (const theme of themes) {
        await page.evaluate((s, t, w) => window.draw(s, t, w), scene, theme, width);
        const path = join(flags.out, name(theme)) as `${string}.png`;
        await page.screenshot({ path, fullPage: !flags.height });
        console.log(path);
      }
    }
  } finally {
    await browser.close();
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
