/** A scenario while it is edited: cells may still be blank or hold text. */

import type { Schemas } from "@/api/client";
import type { JsonObject } from "@/lib/json";
import type { SavedScenario } from "./queries";

type Scenario = Schemas["Scenario"];

export interface DraftPath {
  variable: string;
  reading: string;
  values: JsonObject;
  /** By period; absent where the path is exact. */
  sd?: JsonObject;
  /** What was typed by period while years are shown, or the other way round. */
  setAside?: Pick<DraftPath, "values" | "sd">;
}

export const isByYear = ({ reading }: Pick<DraftPath, "reading">) => reading.startsWith("annual_");

export function withReading(path: DraftPath, reading: string): DraftPath {
  if (isByYear(path) === isByYear({ reading })) return { ...path, reading };
  const { variable, values, sd, setAside = { values: {}, sd: sd && {} } } = path;
  return { variable, reading, ...setAside, setAside: { values, sd } };
}

export interface Draft {
  name: string;
  description: string;
  paths: DraftPath[];
  /** The saved version that this started from. */
  version: number;
}

export const EMPTY_DRAFT: Draft = { name: "", description: "", paths: [], version: 0 };

export function toDraft({ scenario, version }: SavedScenario): Draft {
  const paths = Object.entries(scenario.paths ?? {}).map(([variable, { values, sd, reading = "as_modelled" }]) => {
    const spread = typeof sd === "number" ? Object.fromEntries(Object.keys(values).map((each) => [each, sd])) : sd;
    return { variable, reading, values, sd: sd ? spread : undefined };
  });
  return { name: scenario.name ?? "", description: scenario.description ?? "", paths, version };
}

/** Text in a cell goes along, for the server to name. */
export function toScenario({ name, description, paths }: Draft): Scenario {
  const filled = paths.filter(({ values, sd }) => Object.keys({ ...values, ...sd }).length);
  const entries = filled.map(({ variable, reading, values, sd }) => [variable, { reading, values, sd }]);
  return { name: name.trim(), description, paths: Object.fromEntries(entries) };
}
