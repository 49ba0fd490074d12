// `npm run picture`: makes the README's picture of the console, from the demo. It looks best with the font Inter installed.
import { launchBrowser } from "../support/browser.ts";
import { Child } from "../support/child.ts";

const [file = "docs/console.png"] = process.argv.slice(2);

const ports = ["--listen", "127.0.0.1:0", "--control-listen", "127.0.0.1:0"];
const demo = new Child(process.execPath, ["--import", "tsx", "scripts/demo/start.ts", ...ports]);
const browser = await launchBrowser();
try {
  const page = await browser.newPage({
    viewport: { width: 1280, height: 577 },
    deviceScaleFactor: 1.5,
    locale: "en-US",
  });
  await page.goto(await demo.waitFor(/(\S+#code=\S+)\n/));
  for (const part of ["meter", ".chart", ".rows"]) await page.locator(part).first().waitFor();
  await page.screenshot({ path: file });
  console.log(`Wrote ${file}.`);
} finally {
  await Promise.all([browser.close(), demo.stop("SIGTERM")]);
}
