import { useMemo, useState } from "react";
import { Field } from "@/components/Field";
import { CommittedInput } from "@/components/inputs";
import { MultiChoice } from "@/components/MultiChoice";
import { parseNumber } from "@/lib/format";
import { asObject, type JsonObject } from "@/lib/json";
import { adjusted, legendNames, UNADJUSTED, xValues, type Adjustments } from "./adjustments";
import { BlockCard, type Downloads } from "./BlockCard";
import { Plot } from "./Plot";
import { fromPlainText, savePicture } from "./plotly";
import type { Figure } from "./types";

/** A figure with its downloads. Adjust does by keyboard what dragging and the legend do, and shapes the pictures. */
export function ChartCard({
  block,
  className,
  downloads,
  warnings,
}: {
  block: Figure;
  className?: string;
  downloads: Downloads;
  warnings: string[];
}) {
  const [open, setOpen] = useState(false);
  // They belong to one figure: a switch may put another variable, or other units, in this card.
  const [made, setMade] = useState({ block, adjustments: UNADJUSTED });
  const adjustments = made.block === block ? made.adjustments : UNADJUSTED;
  const figure = useMemo(() => adjusted(block, adjustments), [block, adjustments]);
  const { title, note } = block;
  const pictures = {
    PNG: () => savePicture(title, figure, "png", warnings),
    SVG: () => savePicture(title, figure, "svg", warnings),
  };
  const toggle = (
    <button className="link" aria-label={`Adjust ${title}`} aria-expanded={open} onClick={() => setOpen(!open)}>
      Adjust
    </button>
  );
  return (
    <BlockCard
      title={title}
      note={note}
      className={className}
      action={toggle}
      downloads={{ ...pictures, ...downloads }}
    >
      {open && (
        <Adjuster block={block} adjustments={adjustments} onChange={(next) => setMade({ block, adjustments: next })} />
      )}
      <Plot figure={figure} label={`Chart: ${title}`} />
    </BlockCard>
  );
}

interface AdjusterProps {
  block: Figure;
  adjustments: Adjustments;
  onChange: (adjustments: Adjustments) => void;
}

function Adjuster({ block, adjustments, onChange }: AdjusterProps) {
  const [names, xs] = [legendNames(block), xValues(block)];
  const { hidden, from = 0, to = xs.length - 1, lowest = -Infinity, highest = Infinity } = adjustments;
  const logarithmic = asObject(asObject((block.figure as JsonObject).layout).yaxis).type === "log";
  const change = (part: Partial<Adjustments>) => onChange({ ...adjustments, ...part });

  const end = (label: string, key: "from" | "to", value: number, allowed: (position: number) => boolean) => (
    <Field label={label}>
      {(control) => (
        <select {...control} value={value} onChange={({ target }) => change({ [key]: Number(target.value) })}>
          {xs.map((x, position) => (
            <option key={position} value={position} disabled={!allowed(position)}>
              {typeof x === "number" ? Number(x.toPrecision(4)) : x}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
  const limit = (label: string, key: "lowest" | "highest", allowed: (value: number) => boolean) => {
    const refuse = (text: string) => {
      const value = parseNumber(text);
      if (value === undefined) return text ? "Write a number like 2.5." : undefined;
      if (logarithmic && value <= 0) return "A log scale has only values above 0.";
      return allowed(value) ? undefined : "Keep Lowest below Highest.";
    };
    return (
      <Field label={label}>
        {(control) => (
          <CommittedInput
            {...control}
            value={String(adjustments[key] ?? "")}
            refuse={refuse}
            onCommit={(text) => change({ [key]: parseNumber(text) })}
          />
        )}
      </Field>
    );
  };
  return (
    <div className="controls adjuster" role="group" aria-label={`Adjustments of ${block.title}`}>
      {xs.length > 2 && end("From", "from", from, (position) => position < to)}
      {xs.length > 2 && end("To", "to", to, (position) => position > from)}
      {limit("Lowest", "lowest", (value) => value < highest)}
      {limit("Highest", "highest", (value) => value > lowest)}
      {names.length > 1 && (
        <Field label="Draw" group>
          {() => (
            <MultiChoice
              label="Draw"
              choices={names.map((value) => ({ value, label: fromPlainText(value) }))}
              chosen={names.filter((name) => !hidden.includes(name))}
              onChange={(chosen) => change({ hidden: names.filter((name) => !chosen.includes(name)) })}
            />
          )}
        </Field>
      )}
      <button className="button" onClick={() => onChange(UNADJUSTED)}>
        Reset
      </button>
    </div>
  );
}
