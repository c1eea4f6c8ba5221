import { fileName, saveAddress } from "@/lib/files";
import { asObject, type JsonObject } from "@/lib/json";

const importPlotly = async () => (await import("plotly.js-cartesian-dist-min")).default;

export type PlotlyModule = Awaited<ReturnType<typeof importPlotly>>;

/** For printing, which cannot wait for a promise. */
export let loadedPlotly: PlotlyModule | undefined;

export async function loadPlotly() {
  return (loadedPlotly = await importPlotly());
}

let lastDrawing: Promise<unknown> = Promise.resolve();

/** One chart at a time, so that the first is on the screen, and the page answers, while the others are drawn. */
export function drawInTurn(draw: (Plotly: PlotlyModule) => unknown): Promise<unknown> {
  const drawing = lastDrawing.then(loadPlotly).then(draw);
  const letPaint = () => new Promise((resolve) => setTimeout(resolve));
  lastDrawing = drawing.then(letPaint, letPaint);
  return drawing;
}

/** Plotly reads a subset of HTML in any text it draws. */
export function plainText(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export function fromPlainText(text: string): string {
  return text.replaceAll("&#123;", "{").replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
}

export function heightOf(figure: JsonObject): number {
  return Number(asObject(figure.layout).height ?? 320);
}

const TITLE_HEIGHT = 72;
const WARNING_LINE = /\S.{0,139}(?=\s|$)|\S{140}/g;
const LINE_HEIGHT = 14.5;

/** A picture for a paper: it carries its title and its run's warnings, on white, at a size that does not depend on the window. */
export async function savePicture(
  title: string,
  figure: JsonObject,
  format: "png" | "svg",
  warnings: string[] = [],
): Promise<void> {
  const layout = asObject(figure.layout);
  const margin = asObject(layout.margin);
  const lines = warnings.flatMap((text) => `Warning: ${text}`.match(WARNING_LINE) ?? []);
  const [bottom, added] = [Number(margin.b ?? 40), lines.length && (lines.length + 2) * LINE_HEIGHT];
  const caption = {
    ...{
      text: lines.map(plainText).join("<br>"),
      align: "left",
      showarrow: false,
      font: { size: 11, color: "#8a4b00" },
    },
    ...{ xref: "paper", x: 0, xanchor: "left", yref: "paper", y: 0, yanchor: "top", yshift: -bottom - LINE_HEIGHT },
  };
  const titled = {
    ...layout,
    paper_bgcolor: "#fff",
    title: { text: plainText(title), x: 0.01, y: 1, yanchor: "top", pad: { t: 14 }, font: { size: 15 } },
    margin: { ...margin, t: Number(margin.t ?? 30) + TITLE_HEIGHT, b: bottom + added },
    annotations: [...(Array.isArray(layout.annotations) ? layout.annotations : []), ...(added ? [caption] : [])],
  };
  const size = {
    width: 860,
    height: Math.max(heightOf(figure), 420) + TITLE_HEIGHT + added,
    scale: format === "png" ? 2.5 : 1,
  };
  const Plotly = await loadPlotly();
  const picture = await Plotly.toImage(structuredClone({ data: figure.data, layout: titled }), { format, ...size });
  saveAddress(fileName(title, format), picture);
}
