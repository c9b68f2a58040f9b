// Prometheus' answers as Grafana's data frames, with a panel's transformations and field settings applied.
import {
  applyFieldOverrides, createDataFrame, FieldConfigOptionsRegistry, FieldType, identityOverrideProcessor,
  renderLegendFormat, standardTransformers, standardTransformersRegistry, transformDataFrame,
  type DataFrame, type FieldConfigPropertyItem, type FieldConfigSource, type GrafanaTheme2,
} from '@grafana/data';

import type { Answered, Series, Target } from './model';

// Grafana's app fills these registries at its start.
standardTransformersRegistry.setInit(() =>
  [...new Set(Object.values(standardTransformers))].map((t) => ({
    id: t.id, name: t.name, transformation: t, editor: () => null, imageDark: '', imageLight: '',
  })),
);

const standardSettings = ['unit', 'min', 'max', 'decimals', 'displayName', 'noValue', 'color', 'thresholds', 'mappings'];
const graphSettings = [
  'axisLabel', 'axisPlacement', 'axisSoftMin', 'axisSoftMax', 'drawStyle', 'fillBelowTo', 'fillOpacity', 'hideFrom',
  'lineInterpolation', 'lineStyle', 'lineWidth', 'pointSize', 'scaleDistribution', 'showPoints', 'spanNulls',
  'thresholdsStyle',
];

function setting(path: string, isCustom: boolean): FieldConfigPropertyItem {
  return {
    id: isCustom ? `custom.${path}` : path, path, name: path, isCustom,
    editor: () => null, override: () => null, process: identityOverrideProcessor,
    shouldApply: (field) => field.type !== FieldType.time,
  };
}

const registry = new FieldConfigOptionsRegistry(() => [
  ...standardSettings.map((path) => setting(path, false)),
  ...graphSettings.map((path) => setting(path, true)),
]);

function seriesFrame(target: Target, series: Series, step: number): DataFrame {
  const displayNameFromDS = renderLegendFormat(target.legendFormat, series.labels);
  return createDataFrame({
    refId: target.refId,
    fields: [
      { name: 'Time', type: FieldType.time, values: series.times, config: { interval: step } },
      { name: 'Value', type: FieldType.number, values: series.values, labels: series.labels, config: { displayNameFromDS } },
    ],
  });
}

function tableFrame(target: Target, all: Series[]): DataFrame {
  const names = [...new Set(all.flatMap((series) => Object.keys(series.labels)))].sort();
  return createDataFrame({
    refId: target.refId,
    fields: [
      { name: 'Time', type: FieldType.time, values: all.map((series) => series.times[0]) },
      ...names.map((name) => ({ name, type: FieldType.string, values: all.map((series) => series.labels[name] ?? '') })),
      { name: 'Value', type: FieldType.number, values: all.map((series) => series.values[0]) },
    ],
  });
}

/** In a file, the base threshold is null. */
export function fieldConfigOf(answered: Answered): FieldConfigSource {
  const config = { ...structuredClone(answered.panel.fieldConfig) };
  config.overrides ??= [];
  const base = config.defaults.thresholds?.steps[0];
  if (base) {
    base.value = -Infinity;
  }
  return config;
}

export async function framesOf(answered: Answered, theme: GrafanaTheme2): Promise<DataFrame[]> {
  const raw = answered.answers.flatMap(({ target, series }) =>
    target.format === 'table' ? [tableFrame(target, series)] : series.map((s) => seriesFrame(target, s, answered.step)),
  );
  const data = await new Promise<DataFrame[]>((resolve, reject) => {
    transformDataFrame(answered.panel.transformations ?? [], raw).subscribe({ next: resolve, error: reject });
  });
  return applyFieldOverrides({
    data, fieldConfig: fieldConfigOf(answered), fieldConfigRegistry: registry, theme, timeZone: 'utc',
    replaceVariables: (text) => text,
  });
}
