"""The workflow reads and refuses the sheets that `--lanes` is tested on. Run this file to test it."""

import json
import tempfile
import unittest
from pathlib import Path

from sheet import Lane, read_samples

SHEETS = json.loads(Path(__file__, "../../../tests/fixtures/sheets.json").resolve().read_text())


def read(data: bytes) -> dict[str, list[Lane]]:
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(data)
        return read_samples(Path(file.name))


def encodings(text: str) -> list[bytes]:
    return [text.encode(), text.replace("\n", "\r\n").encode("utf-8-sig"), text.encode("utf-16"), text.replace("\n", "\r").encode("utf-16-be")]


class Sheets(unittest.TestCase):
    def test_every_form_gives_the_same_lanes(self) -> None:
        expected = {name: [Lane((f"{name}1.fq", f"{name}2.fq"), {"ID": name, "LB": "", "PL": "ILLUMINA", "SM": name})] for name in "ab"}
        for name, text in SHEETS["read"].items():
            for data in *encodings(text), text.encode("cp1252", errors="ignore"):
                with self.subTest(name):
                    self.assertEqual(read(data), expected)

    def test_a_fault_is_named(self) -> None:
        for cause, texts in SHEETS["refused"].items():
            for data in (data for text in texts for data in encodings(text)):
                with self.subTest(data), self.assertRaisesRegex(ValueError, cause):
                    read(data)

    def test_the_fields_of_a_read_group_are_kept(self) -> None:
        lanes = read(b"SM,lane,ID,PU,R1,R2\na,7,,,1,2\na,,x,unit 1,3,4\n")["a"]
        self.assertEqual([(lane.group["ID"], lane.group["PU"]) for lane in lanes], [("a.7", ""), ("x", "unit 1")])
        with self.assertRaisesRegex(ValueError, "line 3: .* listed twice"):
            read(b"SM,R1,R2\na,1,2\na,3,1\n")


if __name__ == "__main__":
    unittest.main()
