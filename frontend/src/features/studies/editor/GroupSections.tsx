import { Field } from "@/components/Field";
import { NameInput } from "@/components/inputs";
import { Card } from "@/components/Page";
import { Empty } from "@/components/States";
import { asNames, getIn, unusedName } from "@/lib/json";
import { ErrorsAt, ObjectFields } from "@/schema-form/ObjectFields";
import { namesIn } from "../draft";
import { useEditor } from "./context";

interface Props {
  table: "factors" | "indicators";
  /** Such as "a factor group". */
  noun: string;
  firstName: string;
  /** How a group comes to be used. */
  use: string;
  empty: { title: string; text: string };
}

export function FactorsSection() {
  return (
    <Groups
      table="factors"
      noun="a factor group"
      firstName="panel"
      use="Choose this group under Factors in a model."
      empty={{
        title: "No factor groups",
        text: "Optional. A group is a large panel of series that a few principal components stand for. Models that take factors can then use it beside their variables.",
      }}
    />
  );
}

export function IndicatorsSection() {
  return (
    <Groups
      table="indicators"
      noun="a group of indicators"
      firstName="activity"
      use="Nowcasting models read them, and the tracker adds up their news under this name."
      empty={{
        title: "No indicators",
        text: "Optional. Indicators are monthly, weekly or daily series, such as production, payrolls or surveys, that come out before the quarter is complete. With them the forecast starts from a nowcast, and moves with each release.",
      }}
    />
  );
}

function Groups({ table, noun, firstName, use, empty }: Props) {
  const { study, set, rename, remove, entrySchemaOf } = useEditor();
  const names = namesIn(study, table);
  const add = (
    <button className="button" onClick={() => set([table, unusedName(firstName, names)], {})}>
      Add {noun}
    </button>
  );
  if (!names.length) {
    return (
      <Empty title={empty.title} actions={add}>
        {empty.text}
      </Empty>
    );
  }
  return (
    <>
      {names.map((name, index) => {
        const path = [table, name];
        const removal = (
          <button className="button" aria-label={`Remove ${name}`} onClick={() => remove(table, name)}>
            Remove
          </button>
        );
        const size = asNames(getIn(study, ...path, "series")).length;
        return (
          <Card key={index} title={name} help={`${size} series. ${use}`} actions={removal}>
            <ErrorsAt path={path} />

            <ObjectFields
              schema={entrySchemaOf(table)}
              path={path}
              value={getIn(study, ...path)}
              onChange={(next) => set(path, next)}
            >
              <Field label="Name">
                {(control) => (
                  <NameInput {...control} value={name} taken={names} onCommit={(next) => rename(table, name, next)} />
                )}
              </Field>
            </ObjectFields>
          </Card>
        );
      })}
      <ErrorsAt path={[table]} />
      <div className="actions">{add}</div>
    </>
  );
}
