import type { Run } from "@/features/runs/queries";
import { RemoteView } from "@/views/RemoteView";

export const trackerAddress = (runId: number) => `/api/v1/runs/${runId}/tracker/view`;

export function TrackerTab({ run }: { run: Run }) {
  return <RemoteView address={trackerAddress(run.id)} />;
}
