import type { Schemas } from "@/api/client";
import { Notice } from "@/components/States";
import { setIn } from "@/lib/json";
import { useEditor } from "./context";
import type { Checks } from "./useChecks";

/** What a run would warn of, each with buttons that apply its remedies. */
export function Concerns({ checks: { concerns, pending } }: { checks: Checks }) {
  const { study, setStudy } = useEditor();
  const apply = ({ label, edits }: Schemas["Remedy"]) =>
    setStudy(
      edits.reduce<unknown>((edited, { path, value }) => setIn(edited, path, value ?? undefined), study),
      `Applied: ${label}.`,
    );
  return concerns.map(({ message, advice = "", remedies = [] }) => {
    // A remedy is made for the draft that was checked, so it waits while a newer one is.
    const buttons = remedies.map((remedy) => (
      <button key={remedy.label} className="button" disabled={pending} onClick={() => apply(remedy)}>
        {remedy.label}
      </button>
    ));
    return (
      <Notice key={message} level="warning" action={buttons}>
        {remedies.length ? message : `${message} ${advice}`}
      </Notice>
    );
  });
}
