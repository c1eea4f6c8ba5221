import { useState } from "react";
import { FormDialog } from "@/components/Dialog";
import { Field } from "@/components/Field";
import { getIn, withKey } from "@/lib/json";
import { useEditor } from "./context";
import { guessCast, ROLES, SCHEMES } from "./shockSchemes";

export function SchemeDialog({ variables, onClose }: { variables: string[]; onClose: () => void }) {
  const { draft, study, setDraft } = useEditor();
  const labelOf = (name: string) => String(getIn(study, "variables", name, "label") ?? name);
  const [title, setTitle] = useState(SCHEMES[0].title);
  const [cast, setCast] = useState(() => guessCast(Object.fromEntries(variables.map((name) => [name, labelOf(name)]))));
  const scheme = SCHEMES.find((each) => each.title === title) ?? SCHEMES[0];
  const chosen = new Set(scheme.roles.map((role) => cast[role]).filter(Boolean));
  const apply = () => {
    const next = { ...withKey(study, "shock_groups", undefined), shocks: scheme.shocks(cast, variables) };
    setDraft({ ...draft, study: next }, study.shocks ? "Replaced the shocks." : undefined);
  };
  return (
    <FormDialog
      title="Ready-made shocks"
      action="Use these shocks"
      disabled={chosen.size < scheme.roles.length}
      onSubmit={apply}
      onClose={onClose}
    >
      <Field label="Scheme" help={scheme.help}>
        {(control) => (
          <select {...control} value={title} onChange={({ target }) => setTitle(target.value)}>
            {SCHEMES.map((each) => (
              <option key={each.title}>{each.title}</option>
            ))}
          </select>
        )}
      </Field>
      {scheme.roles.map((role) => (
        <Field key={role} label={ROLES[role].label}>
          {(control) => (
            <select
              {...control}
              value={cast[role]}
              onChange={({ target }) => setCast({ ...cast, [role]: target.value })}
            >
              <option value="">Choose a variable…</option>
              {variables.map((name) => (
                <option key={name} value={name}>
                  {labelOf(name)}
                </option>
              ))}
            </select>
          )}
        </Field>
      ))}
    </FormDialog>
  );
}
