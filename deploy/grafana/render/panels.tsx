// A drawing for each type of panel. Only the state timeline is not by Grafana's libraries, which lack it.
import {
  dateTime, dateTimeFormat, FieldType, getDisplayValueAlignmentFactors, getFieldDisplayName, getFieldDisplayValues,
  type DataFrame, type GrafanaTheme2, type TimeRange,
} from '@grafana/data';
import type { BigValueColorMode, BigValueJustifyMode, SingleStatBaseOptions, VizLegendOptions } from '@grafana/schema';
import {
  BigValue, BigValueTextMode, preparePlotFrame, TimeSeries, VizRepeater, type UPlotConfigBuilder,
} from '@grafana/ui';
import type { ReactElement } from 'react';

import { fieldConfigOf } from './frames';
import type { Answered, Mark } from './model';

export interface Props {
  answered: Answered;
  frames: DataFrame[];
  marks: Mark[];
  theme: GrafanaTheme2;
  width: number;
  height: number;
}

export const drawings: Record<string, (props: Props) => ReactElement> = {
  stat: Stat,
  timeseries: Graph,
  trend: Trend,
  'state-timeline': Strips,
};

function Empty({ answered, theme, height }: Props): ReactElement {
  const style = { height, display: 'grid', placeItems: 'center', color: theme.colors.text.secondary, fontSize: 18 };
  return <div style={{ ...style, textAlign: 'center' }}>{answered.panel.fieldConfig.defaults.noValue ?? 'No data'}</div>;
}

interface StatOptions extends SingleStatBaseOptions {
  colorMode: BigValueColorMode;
  justifyMode: BigValueJustifyMode;
  textMode?: BigValueTextMode;
}

function Stat({ answered, frames, theme, width, height }: Props): ReactElement {
  const options = answered.panel.options as StatOptions;
  const values = getFieldDisplayValues({
    data: frames, fieldConfig: fieldConfigOf(answered), reduceOptions: options.reduceOptions, theme, timeZone: 'utc',
    replaceVariables: (text) => text,
  });
  return (
    <VizRepeater
      getValues={() => values} getAlignmentFactors={getDisplayValueAlignmentFactors} source={frames} renderCounter={0}
      width={width} height={height} itemSpacing={3} autoGrid orientation={options.orientation}
      renderValue={(part) => (
        <BigValue
          value={part.value.display} count={part.count} width={part.width} height={part.height} theme={theme}
          alignmentFactors={part.alignmentFactors} colorMode={options.colorMode} justifyMode={options.justifyMode}
          textMode={options.textMode ?? BigValueTextMode.Auto} text={options.text}
        />
      )}
    />
  );
}

function timeRangeOf({ range }: Answered): TimeRange {
  const ends = { from: dateTime(range.from), to: dateTime(range.to) };
  return { ...ends, raw: ends };
}

function Graph(props: Props): ReactElement {
  const { answered, frames, marks, width, height } = props;
  if (frames.length === 0) {
    return <Empty {...props} />;
  }
  const { legend } = answered.panel.options as { legend: VizLegendOptions };
  return (
    <TimeSeries frames={frames} timeRange={timeRangeOf(answered)} timeZone="utc" {...{ width, height, legend }}>
      {(config) => paintMarks(config, marks)}
    </TimeSeries>
  );
}

const painted = new WeakSet<UPlotConfigBuilder>();

/** An annotation is a dashed line, and a shade too if it lasts. */
function paintMarks(config: UPlotConfigBuilder, marks: Mark[]): null {
  if (!painted.has(config)) {
    painted.add(config);
    config.addHook('draw', (plot) => {
      const { ctx, bbox } = plot;
      ctx.save();
      ctx.beginPath();
      ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
      ctx.clip();
      ctx.setLineDash([5, 5]);
      ctx.lineWidth = 1;
      for (const mark of marks) {
        const [left, right] = [mark.from, mark.to].map((time) => plot.valToPos(time, 'x', true));
        ctx.strokeStyle = mark.color;
        ctx.fillStyle = `${mark.color}1a`;
        ctx.fillRect(left, bbox.top, right - left, bbox.height);
        ctx.strokeRect(left, bbox.top - 1, right - left, bbox.height + 2);
      }
      ctx.restore();
    });
  }
  return null;
}

function Trend({ answered, frames, width, height }: Props): ReactElement {
  const { legend, xField } = answered.panel.options as { legend: VizLegendOptions; xField: string };
  if (frames.length !== 1 || frames[0].fields[0].name !== xField || frames[0].fields[0].type !== FieldType.number) {
    throw new Error(`${answered.panel.title}: a trend needs one frame, with the numbers of ${xField}`);
  }
  return (
    <TimeSeries
      frames={frames} timeRange={timeRangeOf(answered)} timeZone="utc" {...{ width, height, legend }}
      preparePlotFrame={(all, fields) => preparePlotFrame(all, { ...fields, x: (f) => f.name === xField }) as DataFrame}
    />
  );
}

/** A frame's stretches of one value. */
function stretches(frame: DataFrame, step: number): Array<{ from: number; to: number; value: number }> {
  const all: Array<{ from: number; to: number; value: number }> = [];
  frame.fields[0].values.forEach((time: number, i) => {
    const value: number = frame.fields[1].values[i];
    const last = all.at(-1);
    if (last?.value === value && last.to === time) {
      last.to += step;
    } else {
      all.push({ from: time, to: time + step, value });
    }
  });
  return all;
}

function Strips(props: Props): ReactElement {
  const { answered, frames, theme, width, height } = props;
  if (frames.length === 0) {
    return <Empty {...props} />;
  }
  const { from, to } = answered.range;
  const names = frames.map((frame) => getFieldDisplayName(frame.fields[1], frame));
  const left = 12 + 7 * Math.max(...names.map((name) => name.length));
  const rowHeight = (height - 20) / frames.length;
  const x = (time: number): number => left + (width - left) * Math.min(Math.max((time - from) / (to - from), 0), 1);
  return (
    <svg width={width} height={height} fontSize={12} fill={theme.colors.text.primary} dominantBaseline="middle">
      {frames.map((frame, row) => (
        <g key={row} transform={`translate(0 ${row * rowHeight})`}>
          <text x={left - 8} y={rowHeight / 2} textAnchor="end">{names[row]}</text>
          {stretches(frame, answered.step).map((s) => {
            const { text, color = 'grey' } = frame.fields[1].display!(s.value);
            const length = x(s.to) - x(s.from);
            return (
              <g key={s.from} transform={`translate(${x(s.from)} 0)`}>
                <rect width={Math.max(length, 1)} y={0.05 * rowHeight} height={0.9 * rowHeight} fill={color} />
                {length > 8 * text.length && (
                  <text x={4} y={rowHeight / 2} fill={theme.colors.getContrastText(color, 3)}>{text}</text>
                )}
              </g>
            );
          })}
        </g>
      ))}
      <text x={left} y={height - 8}>{dateTimeFormat(from, { timeZone: 'utc' })}</text>
      <text x={width} y={height - 8} textAnchor="end">{dateTimeFormat(to, { timeZone: 'utc' })}</text>
    </svg>
  );
}
