// The browser's side: Grafana's grid, with each panel in Grafana's frame.
import '@fontsource/inter/400.css';
import '@fontsource/inter/500.css';
import { createTheme, rangeUtil, ThemeContext, type DataFrame, type GrafanaTheme2 } from '@grafana/data';
import { GlobalStyles, PanelChrome } from '@grafana/ui';
import type { ReactElement } from 'react';
import { createRoot, type Root } from 'react-dom/client';

import { framesOf } from './frames';
import type { Answered, Mark, Scene, Theme } from './model';
import { drawings } from './panels';

const cellHeight = 30;
const gap = 8;
const headingHeight = 44;

interface CellProps {
  answered: Answered;
  frames: DataFrame[];
  marks: Mark[];
  theme: GrafanaTheme2;
  pageWidth: number;
}

function Cell({ pageWidth, ...props }: CellProps): ReactElement {
  const { panel, override } = props.answered;
  const { x, y, w, h } = panel.gridPos;
  const column = (pageWidth - gap) / 24;
  const width = Math.floor(w * column - gap);
  const height = h * (cellHeight + gap) - gap;
  const place = { position: 'absolute', left: gap + x * column, top: headingHeight + y * (cellHeight + gap) } as const;
  if (panel.type === 'row') {
    return <h5 style={{ ...place, margin: 6 }}>{panel.title}</h5>;
  }
  const Drawing = drawings[panel.type];
  const ownRange = override && (
    <PanelChrome.TitleItem>
      <span style={{ color: props.theme.colors.text.link, whiteSpace: 'nowrap' }}>
        {rangeUtil.describeTextRange(override).display}
      </span>
    </PanelChrome.TitleItem>
  );
  const padding = panel.type === 'stat' ? 'none' : 'md';
  return (
    <div style={place}>
      <PanelChrome title={panel.title} titleItems={ownRange} {...{ width, height, padding }}>
        {(innerWidth: number, innerHeight: number) => <Drawing {...props} width={innerWidth} height={innerHeight} />}
      </PanelChrome>
    </div>
  );
}

let root: Root | undefined;

window.draw = async (scene: Scene, mode: Theme, width: number): Promise<void> => {
  const theme = createTheme({ colors: { mode } });
  const frames = await Promise.all(scene.panels.map((p) => (p.panel.type === 'row' ? [] : framesOf(p, theme))));
  const rows = Math.max(...scene.panels.map(({ panel }) => panel.gridPos.y + panel.gridPos.h));
  const height = headingHeight + rows * (cellHeight + gap);
  await Promise.allSettled([...document.fonts].map((font) => font.load())); // a canvas would not wait for them
  root?.unmount();
  root = createRoot(document.getElementById('dashboard')!);
  root.render(
    <ThemeContext.Provider value={theme}>
      <GlobalStyles />
      <div style={{ position: 'relative', width, height, background: theme.colors.background.canvas }}>
        <div style={{ padding: 12, whiteSpace: 'pre' }}>{scene.heading}</div>
        {scene.panels.map((answered, i) => (
          <Cell key={i} answered={answered} frames={frames[i]} marks={scene.marks} theme={theme} pageWidth={width} />
        ))}
      </div>
    </ThemeContext.Provider>,
  );
  // A plot is drawn only once its legend has been measured, which takes some frames.
  for (let i = 0; i < 20; i++) {
    await new Promise(requestAnimationFrame);
  }
};
