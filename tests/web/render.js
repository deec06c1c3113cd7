// Reads a JSON list of displays, and prints a line for each fault that KaTeX or MathJax finds.
const katex = require("katex");
const { mathjax } = require("mathjax-full/js/mathjax.js");
const { TeX } = require("mathjax-full/js/input/tex.js");
const { SVG } = require("mathjax-full/js/output/svg.js");
const { liteAdaptor } = require("mathjax-full/js/adaptors/liteAdaptor.js");
const { RegisterHTMLHandler } = require("mathjax-full/js/handlers/html.js");
require("mathjax-full/js/input/tex/ams/AmsConfiguration.js");

RegisterHTMLHandler(liteAdaptor());
const formatError = (jax, error) => { throw error; };
const InputJax = new TeX({ packages: ["base", "ams"], formatError });
const document = mathjax.document("", { InputJax, OutputJax: new SVG() });
const engines = {
  KaTeX: (tex) => katex.renderToString(tex, { displayMode: true, strict: "ignore", output: "mathml" }),
  MathJax: (tex) => document.convert(tex, { display: true, end: 20 }),
};

for (const tex of JSON.parse(require("fs").readFileSync(process.argv[2], "utf8"))) {
  for (const [name, render] of Object.entries(engines)) {
    try {
      render(tex);
    } catch (error) {
      console.log(`${name}: ${error.message} in ${tex.slice(0, 80)}`);
    }
  }
  // Within \text, MathJax prints a command as it stands. After a line break, both print a star.
  if (/\\text\{[^{}]*\\|\\\\\*/.test(tex)) console.log(`raw TeX would show in ${tex.slice(0, 80)}`);
}
