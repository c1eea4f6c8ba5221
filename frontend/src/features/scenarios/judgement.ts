/** A scenario's bands and risks while they are edited: a field may still be blank or hold text. */

import type { Schemas } from "@/api/client";
import type { JsonObject } from "@/lib/json";

type Judgement = Schemas["Judgement"];

/** `width` and `upside` are each one value for all periods, or an object by period. */
export interface DraftRisks {
  width?: unknown;
  upside?: unknown;
  why?: string;
}

export interface DraftJudgement extends Omit<Judgement, "variables"> {
  variables?: Record<string, DraftRisks>;
}

export const isByPeriod = (value: unknown): value is JsonObject => typeof value === "object" && value !== null;

export function spreadOver(value: unknown, periods: string[]): JsonObject {
  if (isByPeriod(value)) return value;
  return value == null ? {} : Object.fromEntries(periods.map((period) => [period, value]));
}

/** Text in a field goes along, for the server to name. */
export function toJudgement({ variables = {}, ...rest }: DraftJudgement): Judgement {
  const filled = (value: unknown) => (isByPeriod(value) && !Object.keys(value).length ? undefined : value);
  const entries = Object.entries(variables).map(([name, { width, upside, why }]) => [
    name,
    { width: filled(width), upside: filled(upside), why },
  ]);
  return { ...rest, variables: Object.fromEntries(entries) };
}

export const countSet = ({ hold, bands, variables = {} }: DraftJudgement) =>
  Object.keys(variables).length + Number(hold === "mean") + Number(bands === "scenario");
