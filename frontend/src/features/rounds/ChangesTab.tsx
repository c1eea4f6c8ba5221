import { useQuery } from "@tanstack/react-query";
import { Empty, Loaded } from "@/components/States";
import type { Run } from "@/features/runs/queries";
import { useParameter } from "@/lib/hooks";
import { RemoteView } from "@/views/RemoteView";
import { comparisonsQuery, nameOf } from "./comparisons";
import { ComparisonState } from "./ComparisonState";

const HISTORY = "all";
const JUDGEMENT = "judgement";

export function ChangesTab({ run }: { run: Run }) {
  const [since, setSince] = useParameter("since");
  return (
    <Loaded query={useQuery(comparisonsQuery(run.id))}>
      {(comparisons) => {
        const chosen = comparisons.find((each) => String(each.since.id) === since) ?? comparisons[0];
        if (!chosen) {
          return (
            <Empty title="There is no earlier forecast to compare with">
              When the study is run again on new data, that run shows here how its forecast moved, and why.
            </Empty>
          );
        }
        const history = since === HISTORY;
        const judged = comparisons.some((each) => each.since.publication?.official);
        const scores = judged && since === JUDGEMENT;
        const published = [run, ...comparisons.map((each) => each.since)];
        const revision = published.map((each) => `${nameOf(each)} ${each.publication?.published_at}`).join();
        return (
          <>
            <div className="row">
              <div className="toggles" role="group" aria-label="Show">
                <button aria-pressed={!history && !scores} onClick={() => setSince("")}>
                  Revision by cause
                </button>
                <button aria-pressed={history} onClick={() => setSince(HISTORY)}>
                  Past forecasts of one period
                </button>
                {judged && (
                  <button aria-pressed={scores} onClick={() => setSince(JUDGEMENT)}>
                    Did judgement help?
                  </button>
                )}
              </div>
              {!history && !scores && (
                <label className="row">
                  <span className="label">Since</span>
                  <select value={chosen.since.id} onChange={(event) => setSince(event.target.value)}>
                    {comparisons.map((each) => (
                      <option key={each.since.id} value={each.since.id}>
                        {nameOf(each.since)}
                      </option>
                    ))}
                  </select>
                </label>
              )}
            </div>
            {history || scores ? (
              <RemoteView
                key={since}
                address={`/api/v1/runs/${run.id}/${scores ? JUDGEMENT : "history"}/view`}
                revision={revision}
              />
            ) : chosen.work?.status === "done" ? (
              <RemoteView
                key={chosen.since.id}
                address={`/api/v1/runs/${run.id}/changes/${chosen.since.id}/view`}
                revision={revision}
              />
            ) : (
              <ComparisonState key={chosen.since.id} runId={run.id} comparison={chosen} />
            )}
          </>
        );
      }}
    </Loaded>
  );
}
