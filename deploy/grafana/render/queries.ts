// Variables, steps and annotations, as Grafana's Prometheus data source works them out.
import type { Annotation, Answered, Dashboard, Mark, Panel, Range, Scene, Series } from './model';

const second = 1000;
const day = 86400 * second;
const units: Record<string, number> = {
  s: second, m: 60 * second, h: 3600 * second, d: day, M: 30.44 * day, y: 365.25 * day,
};
/** The data source's timeInterval. */
const scrapeInterval = 5 * second;
const steps = [
  '5s', '10s', '15s', '20s', '30s', '1m', '2m', '5m', '10m', '15m', '20m', '30m',
  '1h', '2h', '3h', '6h', '12h', '1d', '7d', '30d', '1y',
].map(duration);

function duration(text: string): number {
  const [, count, unit] = /^(\d+)([smhdMy])$/.exec(text) ?? [];
  if (!unit) {
    throw new Error(`"${text}" is not a duration`);
  }
  return Number(count) * units[unit];
}

/** Reads "now", "now-6h" or a date. */
function parseTime(text: string, now: number): number {
  if (text === 'now') {
    return now;
  }
  const time = text.startsWith('now-') ? now - duration(text.slice('now-'.length)) : Date.parse(text);
  if (Number.isNaN(time)) {
    throw new Error(`"${text}" is not a time`);
  }
  return time;
}

/** The round step that is nearest to a pixel. */
function stepFor(range: Range, pixels: number): number {
  const exact = (range.to - range.from) / pixels;
  return steps.reduce((best, step) => (Math.abs(step - exact) < Math.abs(best - exact) ? step : best));
}

export interface View {
  prometheus: string;
  from?: string;
  to?: string;
  variables: Record<string, string>;
  width: number;
}

interface Reply {
  error?: string;
  warnings?: string[];
  data: { result: Array<{ metric: Record<string, string>; value: [number, string]; values?: Array<[number, string]> }> };
}

class Source {
  readonly variables: Record<string, string> = {};

  constructor(private readonly url: string) {}

  fill(text: string, step = 0): string {
    const values: Record<string, string> = {
      ...this.variables,
      __interval: `${step / second}s`,
      __interval_ms: `${step}`,
      __rate_interval: `${Math.max(step + scrapeInterval, 4 * scrapeInterval) / second}s`,
    };
    return text.replace(/\$(\w+)/g, (whole: string, name: string) => values[name] ?? whole);
  }

  instant(expr: string, range: Range, step = 0): Promise<Series[]> {
    return this.ask('query', { query: this.fill(expr, step), time: `${range.to / second}` });
  }

  over(expr: string, range: Range, step: number): Promise<Series[]> {
    const aligned = (time: number): string => `${(Math.floor(time / step) * step) / second}`;
    return this.ask('query_range', {
      query: this.fill(expr, step), start: aligned(range.from), end: aligned(range.to), step: `${step / second}`,
    });
  }

  private async ask(route: string, form: Record<string, string>): Promise<Series[]> {
    const response = await fetch(`${this.url}/api/v1/${route}`, { method: 'POST', body: new URLSearchParams(form) });
    const reply = (await response.json()) as Reply;
    if (reply.error) {
      throw new Error(`${reply.error}: ${form.query}`);
    }
    return reply.data.result.map((series) => {
      const samples = series.values ?? [series.value];
      return {
        labels: series.metric,
        times: samples.map(([time]) => Math.round(time * second)),
        values: samples.map(([, value]) => Number(value)),
      };
    });
  }
}

/** Gives each variable the value that was chosen or saved, if its query offers that, or else the first on offer. */
async function resolveVariables(source: Source, dashboard: Dashboard, view: View, range: Range): Promise<void> {
  for (const variable of dashboard.templating.list.filter((v) => v.type === 'query')) {
    const [, expr] = /^query_result\((.+)\)$/.exec(variable.query) ?? [];
    const pattern = new RegExp(variable.regex.slice(1, -1));
    const offered = (await source.instant(expr, range))
      .map((series) => Object.entries(series.labels).map(([name, value]) => `${name}="${value}"`).join(','))
      .flatMap((text) => pattern.exec(text)?.slice(1) ?? [])
      .sort();
    const wanted = view.variables[variable.name] ?? variable.current.value;
    source.variables[variable.name] = offered.includes(wanted) ? wanted : (offered[0] ?? '');
  }
}

async function answer(source: Source, panel: Panel, range: Range, relative: boolean, width: number): Promise<Answered> {
  // A panel's own range gives way to a dashboard's that is fixed.
  const override = panel.timeFrom && relative ? source.fill(panel.timeFrom) : undefined;
  const own = override ? { from: range.to - duration(override), to: range.to } : range;
  const step = stepFor(own, (width * panel.gridPos.w) / 24);
  const answers = await Promise.all(
    (panel.targets ?? []).map(async (target) => ({
      target,
      series: await (target.instant ? source.instant(target.expr, own, step) : source.over(target.expr, own, step)),
    })),
  );
  return { panel, range: own, override, step, answers };
}

/** Values in neighbouring steps make one region. */
async function marksOf(source: Source, annotation: Annotation, range: Range, width: number): Promise<Mark[]> {
  const step = Math.max(stepFor(range, width), 15 * second);
  const marks: Mark[] = [];
  for (const series of await source.over(annotation.expr, range, step)) {
    let last: Mark | undefined;
    for (const time of annotation.useValueForTime ? series.values : series.times) {
      if (last && time <= last.to + step) {
        last.to = time;
      } else {
        last = { from: time, to: time, color: annotation.iconColor };
        marks.push(last);
      }
    }
  }
  return marks;
}

/** Runs every query of a dashboard. */
export async function sceneOf(dashboard: Dashboard, view: View): Promise<Scene> {
  const now = Date.now();
  const from = view.from ?? dashboard.time.from;
  const to = view.to ?? dashboard.time.to;
  const range = { from: parseTime(from, now), to: parseTime(to, now) };
  const source = new Source(view.prometheus);
  await resolveVariables(source, dashboard, view, range);
  const relative = from.startsWith('now') || to.startsWith('now');
  const panels = await Promise.all(dashboard.panels.map((panel) => answer(source, panel, range, relative, view.width)));
  const marks = await Promise.all(dashboard.annotations.list.map((a) => marksOf(source, a, range, view.width)));
  const chosen = dashboard.templating.list
    .filter((v) => v.type === 'query' && v.label)
    .map((v) => `${v.label}: ${source.variables[v.name]}`);
  return { heading: [dashboard.title, ...chosen, `${from} to ${to}`].join('  ·  '), panels, marks: marks.flat() };
}
