// What the renderer reads of a dashboard's file, and what it hands to the browser.
import type { DataTransformerConfig, FieldConfigSource } from '@grafana/data';

export interface Dashboard {
  title: string;
  time: { from: string; to: string };
  panels: Panel[];
  templating: { list: Variable[] };
  annotations: { list: Annotation[] };
}

export interface Variable {
  name: string;
  type: string;
  label?: string;
  query: string;
  regex: string;
  current: { value: string };
}

export interface Annotation {
  expr: string;
  iconColor: string;
  useValueForTime?: boolean;
}

export interface Panel {
  type: string;
  title: string;
  gridPos: { x: number; y: number; w: number; h: number };
  timeFrom?: string;
  targets?: Target[];
  transformations?: DataTransformerConfig[];
  fieldConfig: FieldConfigSource;
  options: unknown;
}

export interface Target {
  refId: string;
  expr: string;
  legendFormat: string;
  instant?: boolean;
  format?: string;
}

/** Times are in Unix ms. */
export interface Range {
  from: number;
  to: number;
}

export interface Series {
  labels: Record<string, string>;
  times: number[];
  values: number[];
}

export interface Answered {
  panel: Panel;
  range: Range;
  /** The panel's own relative range, if it is in force. */
  override?: string;
  step: number;
  answers: Array<{ target: Target; series: Series[] }>;
}

export interface Mark extends Range {
  color: string;
}

/** A dashboard with all that Prometheus said about it. */
export interface Scene {
  heading: string;
  panels: Answered[];
  marks: Mark[];
}

export type Theme = 'dark' | 'light';

declare global {
  interface Window {
    draw(scene: Scene, theme: Theme, width: number): Promise<void>;
  }
}
