import { RemoveButton } from "@/components/inputs";
import { PeriodGrid, type GridValues } from "@/components/PeriodGrid";
import { isByYear, withReading, type DraftPath } from "./draft";
import type { Assumable } from "./queries";

interface Props {
  variables: Assumable[];
  paths: DraftPath[];
  onChange: (paths: DraftPath[]) => void;
}

const sdColumn = (path: DraftPath) => `${path.variable} s.d.`;

function hint(mean: number | null | undefined): string {
  if (mean === undefined) return "–";
  return mean === null ? "" : Math.abs(mean) < 1 ? mean.toPrecision(2) : mean.toFixed(Math.abs(mean) < 1000 ? 2 : 0);
}

const aboutOf = (variables: Assumable[], path: DraftPath) =>
  variables.find(({ variable }) => variable === path.variable);

/** The grid of those paths that are given by year, or of those given by period. */
function ValuesGrid({ variables, paths, onChange, byYear }: Props & { byYear: boolean }) {
  const shown = paths.filter((path) => isByYear(path) === byYear);
  if (!shown.length) return null;
  const baseline = (path: DraftPath) =>
    aboutOf(variables, path)?.readings.find(({ reading }) => reading === path.reading)?.mean;
  // Periods that the scenario was given for another run stay in sight, so that they can be changed or cleared.
  const periods = [...new Set(shown.flatMap((path) => Object.keys({ ...baseline(path), ...path.values })))].sort();
  const columns = shown.flatMap((path) => [
    { name: path.variable, cells: path.values },
    ...(path.sd ? [{ name: sdColumn(path), cells: path.sd }] : []),
  ]);
  const fromGrid = (grid: GridValues) =>
    onChange(
      paths.map((path) =>
        shown.includes(path)
          ? { ...path, values: grid[path.variable] ?? {}, sd: path.sd && grid[sdColumn(path)] }
          : path,
      ),
    );
  const placeholder = (column: string, period: string) => {
    const path = shown.find(({ variable }) => variable === column);
    return path && hint(baseline(path)?.[period]);
  };
  return (
    <PeriodGrid
      label={byYear ? "Assumed calendar years" : "Assumed values"}
      periods={periods}
      columns={columns.map(({ name }) => name)}
      values={Object.fromEntries(columns.map(({ name, cells }) => [name, cells]))}
      onChange={fromGrid}
      placeholder={placeholder}
    />
  );
}

export function PathsEditor(props: Props) {
  const { variables, paths, onChange } = props;
  const others = variables.filter(({ variable }) => !paths.some((path) => path.variable === variable));
  return (
    <>
      {paths.map((path) => (
        <PathSettings
          key={path.variable}
          path={path}
          about={aboutOf(variables, path)}
          onChange={(next) => onChange(paths.flatMap((each) => (each === path ? (next ?? []) : each)))}
        />
      ))}
      {others.length > 0 && (
        <select
          aria-label="Assume a path for"
          value=""
          onChange={({ target }) =>
            onChange([...paths, { variable: target.value, reading: "as_modelled", values: {} }])
          }
        >
          <option value="" disabled>
            Assume a path for…
          </option>
          {others.map(({ variable, title, exogenous }) => (
            <option key={variable} value={variable}>
              {title}
              {exogenous && " (exogenous)"}
            </option>
          ))}
        </select>
      )}
      {paths.length > 0 && (
        <>
          <p className="help">Type, or paste from a spreadsheet. A blank is free, and shows the baseline in grey.</p>
          <ValuesGrid {...props} byYear />
          <ValuesGrid {...props} byYear={false} />
        </>
      )}
    </>
  );
}

interface SettingsProps {
  path: DraftPath;
  about?: Assumable;
  /** Without a path, it is removed. */
  onChange: (path?: DraftPath) => void;
}

function PathSettings({ path, about, onChange }: SettingsProps) {
  const title = about?.title ?? path.variable;
  const readings = about?.readings ?? [];
  return (
    <div className="stack tight">
      <div className="row unbroken">
        <strong className="grow clip">
          {title} <span className="help">{readings.find(({ reading }) => reading === path.reading)?.unit}</span>
        </strong>
        <RemoveButton what={title} onClick={() => onChange()} />
      </div>
      {!about && <p className="field-error">No model of this run can take a path for it.</p>}
      <div className="row">
        {readings.length > 1 && (
          <select
            aria-label={`${title} is given as`}
            value={path.reading}
            onChange={({ target }) => onChange(withReading(path, target.value))}
          >
            {readings.map(({ reading, label }) => (
              <option key={reading} value={reading}>
                {label}
              </option>
            ))}
          </select>
        )}
        {(path.sd || !about?.exogenous) && (
          <select
            aria-label={`${title} is met`}
            value={path.sd ? "loosely" : "exactly"}
            onChange={({ target }) => onChange({ ...path, sd: target.value === "loosely" ? {} : undefined })}
          >
            <option value="exactly">Met exactly</option>
            <option value="loosely">With an s.d.</option>
          </select>
        )}
      </div>
    </div>
  );
}
