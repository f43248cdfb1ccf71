"""Opens reports in headless Chromium, and checks what the browser makes of them."""

import base64
import json
import os
import pathlib
import re
import shutil
import subprocess
import sys
import tempfile
import unittest

from steps import BUILD, ROOT

# Added to a copy of the page. It reads the mean brightness of the picture's left and right half.
PROBE = """<script>onload = () => {
  const halves = image => {
    const context = new OffscreenCanvas(image.naturalWidth, image.naturalHeight).getContext("2d");
    context.drawImage(image, 0, 0);
    return [0, 1].map(half => {
      const width = image.naturalWidth >> 1;
      const data = context.getImageData(half * width, 0, width, image.naturalHeight).data;
      return data.reduce((sum, value, k) => sum + (k % 4 == 1 ? value : 0), 0) / (data.length / 4);
    });
  };
  document.documentElement.innerText = btoa(unescape(encodeURIComponent(JSON.stringify({
    first: document.querySelector("p").textContent,
    pictures: Object.fromEntries([...document.images].map(image => [image.alt, halves(image)])),
    charts: [...document.querySelectorAll("svg")].map(svg => svg.getBBox().width),
    legends: [...document.querySelectorAll("svg text")].map(text => text.textContent),
    rows: document.querySelectorAll("table:not(#balance) tr").length,
    balance: document.querySelectorAll("#balance tr").length,
    parameters: document.querySelector("pre").textContent,
    injected: document.querySelectorAll("b, marquee").length,
    scripts: document.scripts.length,
    requests: performance.getEntriesByType("resource").length,
    overflow: document.documentElement.scrollWidth > innerWidth,
  }))));
}</script>"""


def view(program, example, settings, output="out", launcher=()):
    with tempfile.TemporaryDirectory() as scratch:
        command = [*launcher, BUILD / "bin" / program, ROOT / "parameter_files" / program / example]
        command += [word for setting in settings for word in ("--set", setting)]
        subprocess.run([*command, "--quiet", "--output", output], cwd=scratch, check=True)
        results = pathlib.Path(scratch, output)
        page = pathlib.Path(scratch, "probe.html")
        page.write_bytes((results / "report.html").read_bytes() + PROBE.encode())
        browser = [shutil.which("chromium") or "chromium", "--headless", "--disable-gpu"]
        browser += ["--no-first-run", "--disable-background-networking", "--disable-component-update"]
        browser += ["--disable-sync", "--disable-quic", f"--user-data-dir={scratch}/profile"]
        browser += ["--no-sandbox"] if os.geteuid() == 0 else []
        dom = subprocess.run([*browser, "--dump-dom", page.as_uri()], capture_output=True, check=True)
        seen = json.loads(base64.b64decode(re.sub(b"<[^>]*>", b"", dom.stdout)))
        return seen, json.loads((results / "summary.json").read_text())


class Report(unittest.TestCase):
    def test_it_shows_the_run_and_keeps_text_as_text(self):
        hostile = "<b>&amp;\"'<marquee>"
        settings = ["Equation/Source=x<0 ? 0 : 1", "Adaptivity/Cycles=6"]
        seen, summary = view("step-1-laplace", "l-shape.prm", settings, hostile)
        self.assertIn(f"{summary['cycles'][-1]['estimate']:.2e}", seen["first"])
        self.assertEqual(seen["rows"], 7)
        # A heading, the sources, the five boundaries and the remainder.
        self.assertEqual(seen["balance"], 8)
        self.assertEqual(set(seen["pictures"]), {"mesh", "detail", "solution", "indicator"})
        self.assertGreater(min(seen["charts"]), 400)
        self.assertLessEqual({"optimal slope, N^-0.5", "the solver stopped"}, set(seen["legends"]))
        self.assertIn(hostile, seen["parameters"])
        self.assertIn("x<0 ? 0 : 1", seen["parameters"])
        self.assertEqual([seen[key] for key in ("injected", "scripts", "requests")], [0, 1, 0])
        self.assertFalse(seen["overflow"])

    def test_a_slice_from_three_ranks_shows_the_solution(self):
        # The colour scale's green runs from 10 to 230, and u = x takes each half through half of it.
        settings = ["Equation/Source=0", "Boundary/Dirichlet value=x", "Mesh/Remove where="]
        settings += ["Adaptivity/Cycles=1", "Adaptivity/Relative tolerance=0.01"]
        for program in ("step-1-laplace", "step-8-certified"):
            with self.subTest(program):
                seen, _ = view(program, "fichera.prm", settings, launcher=(sys.argv[1], "-n", "3"))
                left, right = seen["pictures"]["solution"]
                self.assertAlmostEqual(left, 81, delta=3)
                self.assertAlmostEqual(right, 194, delta=3)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
