// Runs in an open page. Gives its faults, and counts what it shows.
(async () => {
  const hub = window.MathJax?.Hub;
  if (hub) await new Promise((done) => hub.Register.StartupHook("End", () => done()));
  const article = document.querySelector("article") ?? document.body;
  const all = (selector) => [...article.querySelectorAll(selector)];
  const visible = (element) => element?.getBoundingClientRect().width > 0;
  const excerpt = (text) => text.trim().replace(/\s+/g, " ").slice(0, 80);
  const faults = [];

  const formulas = all(".math");
  for (const formula of formulas) {
    const script = formula.querySelector("script[type^='math/tex']");
    const source = excerpt((script ?? formula).textContent);
    if (script && hub?.getJaxFor(script)?.texError) {
      faults.push(`erroneous formula: ${source}`);
    } else if (!visible(formula.querySelector(".MathJax_SVG svg"))) {
      faults.push(`untypeset formula: ${source}`);
    }
  }

  const images = [];
  for (const image of all("img")) {
    image.loading = "eager";
    if (await image.decode().then(() => true, () => false)) images.push(image);
    else faults.push(`broken image: ${excerpt(image.getAttribute("src") ?? "")}`);
  }

  // Code may hold anything.
  const prose = article.cloneNode(true);
  for (const element of prose.querySelectorAll("pre, code, script, style, .math, .sig")) {
    element.replaceWith("…");
  }
  const tex = /\\[a-zA-Z]{2,}|\\[([]|\$\$|\$[^\s\d$][^$]*\$|\$[a-zA-Z][_^]|[_^]\{/;
  const pipes = /^\s*\|.*\|\s*$|-{3,}:?\s*\||\|\s*:?-{3,}/;
  for (const line of prose.textContent.split("\n")) {
    const start = line.search(tex);
    if (start >= 0) faults.push(`raw TeX: ${excerpt(line.slice(start))}`);
    if (pipes.test(line)) faults.push(`table left as raw pipes: ${excerpt(line)}`);
  }

  return {
    faults,
    formulas: formulas.length,
    figures: images.filter(visible).length,
    tables: all("table").filter(visible).length,
  };
})()
