import { useState } from "react";
import { FileButton } from "@/components/FileButton";
import { Card } from "@/components/Page";

/** A file, or pasted text, which has no name. */
export interface Source {
  id: number;
  name: string;
  content: { file: File } | { text: string };
}

let count = 0;

function sourceOf(content: Source["content"]): Source {
  return { id: ++count, name: "file" in content ? content.file.name : "", content };
}

interface Props {
  /** The pasted cells. The page holds them, so that they can be mended after a review. */
  text: string;
  setText: (text: string) => void;
  onChoose: (sources: Source[]) => void;
}

export function SourceChooser({ text, setText, onChoose }: Props) {
  const [over, setOver] = useState(false);
  const chooseFiles = (...files: File[]) =>
    onChoose(files.toSorted((a, b) => a.name.localeCompare(b.name)).map((file) => sourceOf({ file })));
  return (
    <div className="split even level">
      <Card title="From a file" help="As its publisher gives it. You see what was understood before anything is saved.">
        <div
          className={over ? "drop-zone over" : "drop-zone"}
          onDragOver={(event) => {
            event.preventDefault();
            setOver(true);
          }}
          onDragLeave={() => setOver(false)}
          onDrop={(event) => {
            event.preventDefault();
            setOver(false);
            chooseFiles(...event.dataTransfer.files);
          }}
        >
          <p>Drop files here, or</p>
          <FileButton label="Choose files" className="button primary" multiple onFiles={chooseFiles} />
          <p className="help">CSV, Excel, Stata, R or MATLAB: from FRED, Eurostat, Haver, or your own</p>
        </div>
      </Card>
      <Card title="From a spreadsheet" help="Copy the cells with their headings and periods, and paste them here.">
        <textarea
          aria-label="Pasted cells"
          rows={9}
          wrap="off"
          placeholder={"Period\tGDP\tCPI\n2025Q1\t101.2\t118.4\n2025Q2\t101.9\t119.0"}
          value={text}
          onChange={({ target }) => setText(target.value)}
        />
        <div className="actions">
          <button className="button" disabled={!text.trim()} onClick={() => onChoose([sourceOf({ text })])}>
            Read these cells
          </button>
        </div>
      </Card>
    </div>
  );
}
