import { Field, TextField } from "@/components/Field";
import { Fold } from "@/components/Fold";
import { NumberInput, RemoveButton } from "@/components/inputs";
import { PeriodGrid } from "@/components/PeriodGrid";
import { countSet, isByPeriod, spreadOver, type DraftJudgement, type DraftRisks } from "./judgement";
import type { Assumable } from "./queries";

interface Props {
  variables: Assumable[];
  judgement: DraftJudgement;
  onChange: (judgement: DraftJudgement) => void;
}

const WIDTH = "Width";
const UPSIDE = "Chance above";

export function JudgementEditor({ variables, judgement, onChange }: Props) {
  const given = Object.entries(judgement.variables ?? {});
  const others = variables.filter(({ variable }) => given.every(([name]) => name !== variable));
  const setAll = (entries: [string, DraftRisks][]) =>
    onChange({ ...judgement, variables: Object.fromEntries(entries) });
  return (
    <Fold title="Bands, risks and reasons" set={countSet(judgement)} faulty={false}>
      <div className="stack">
        <p className="help">
          For publishing it as the official forecast. A width of 1 is the model’s. The chance is that of an outturn
          above the mode: 0.5 is balanced, and a blank follows the other risks.
        </p>
        {given.map(([name, risks]) => (
          <VariableRisks
            key={name}
            name={name}
            about={variables.find(({ variable }) => variable === name)}
            risks={risks}
            onChange={(next) =>
              setAll(given.flatMap((each) => (each[0] !== name ? [each] : next ? [[name, next]] : [])))
            }
          />
        ))}
        {others.length > 0 && (
          <select
            aria-label="Add judgement on"
            value=""
            onChange={({ target }) => setAll([...given, [target.value, {}]])}
          >
            <option value="" disabled>
              Add judgement on…
            </option>
            {others.map(({ variable, title }) => (
              <option key={variable} value={variable}>
                {title}
              </option>
            ))}
          </select>
        )}
        <Field label="The central path is">
          {(control) => (
            <select
              {...control}
              value={judgement.hold ?? "mode"}
              onChange={({ target }) => onChange({ ...judgement, hold: target.value as DraftJudgement["hold"] })}
            >
              <option value="mode">The mode: risks move the mean</option>
              <option value="mean">The mean: risks move the mode</option>
            </select>
          )}
        </Field>
        <Field label="Bands start from">
          {(control) => (
            <select
              {...control}
              value={judgement.bands ?? "model"}
              onChange={({ target }) => onChange({ ...judgement, bands: target.value as DraftJudgement["bands"] })}
            >
              <option value="model">The model’s own</option>
              <option value="scenario">The scenario’s: its paths are known</option>
            </select>
          )}
        </Field>
      </div>
    </Fold>
  );
}

interface VariableProps {
  name: string;
  about?: Assumable;
  risks: DraftRisks;
  /** Without risks, they are removed. */
  onChange: (risks?: DraftRisks) => void;
}

function VariableRisks({ name, about, risks, onChange }: VariableProps) {
  const title = about?.title ?? name;
  const open = Object.keys(about?.readings.find(({ reading }) => reading === "as_modelled")?.mean ?? {});
  const byPeriod = isByPeriod(risks.width) || isByPeriod(risks.upside);
  const width = spreadOver(risks.width === 1 ? undefined : risks.width, open);
  const upside = spreadOver(risks.upside, open);
  const toggle = () =>
    onChange(
      byPeriod
        ? { ...risks, width: Object.values(width)[0], upside: Object.values(upside)[0] }
        : { ...risks, width, upside },
    );
  return (
    <div className="stack tight" role="group" aria-label={`Judgement on ${title}`}>
      <div className="row unbroken">
        <strong className="grow clip">{title}</strong>
        {!about?.exogenous && (
          <button type="button" className="link" onClick={toggle}>
            {byPeriod ? "One for all periods" : "By period"}
          </button>
        )}
        <RemoveButton what={`the judgement on ${title}`} onClick={() => onChange()} />
      </div>
      {byPeriod ? (
        <PeriodGrid
          label={`Bands and risks of ${title}`}
          periods={[...new Set([...open, ...Object.keys({ ...width, ...upside })])].sort()}
          columns={[WIDTH, UPSIDE]}
          values={{ [WIDTH]: width, [UPSIDE]: upside }}
          onChange={(grid) => onChange({ ...risks, width: grid[WIDTH], upside: grid[UPSIDE] })}
          placeholder={(column) => (column === WIDTH ? "1" : undefined)}
        />
      ) : (
        !about?.exogenous && (
          <div className="risks">
            <Field label={WIDTH}>
              {(control) => (
                <NumberInput
                  {...control}
                  placeholder="1"
                  value={risks.width}
                  onChange={(next) => onChange({ ...risks, width: next })}
                />
              )}
            </Field>
            <Field label={UPSIDE}>
              {(control) => (
                <NumberInput
                  {...control}
                  value={risks.upside}
                  onChange={(next) => onChange({ ...risks, upside: next })}
                />
              )}
            </Field>
          </div>
        )
      )}
      <TextField
        label="Why"
        maxLength={1000}
        value={risks.why ?? ""}
        onChange={({ target }) => onChange({ ...risks, why: target.value })}
      />
    </div>
  );
}
