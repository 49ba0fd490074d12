import { existsSync } from "node:fs";
import { join } from "node:path";
import { type Browser, chromium } from "playwright-core";
import { librariesIn, onPath, type Program, unpackDebian } from "./debian.ts";

const NAMES = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome", "google-chrome-stable"];
const ON_MACOS = ["Google Chrome", "Chromium"].map((name) => `/Applications/${name}.app/Contents/MacOS/${name}`);

const FEATURES_OFF = [
  // A full Chromium renders these pages of its own for each new context, which takes over a second of CPU time.
  "WebUIOmniboxPopup",
  "WebUIOmniboxAimPopup",
  "SpareRendererForSitePerProcess",
  // This list replaces Playwright's, so it repeats what that turns off on Linux and macOS.
  "AimEnabled",
  "AvoidCorsURLLoaderRestartOnRedirect",
  "AvoidUnnecessaryBeforeUnloadCheckSync",
  "DestroyProfileOnBrowserClose",
  "HttpsFirstBalancedModeAutoEnable",
  "HttpsUpgrades",
  "LensOverlay",
  "MediaRouter",
  "NetworkTimeServiceQuerying",
  "OptimizationHints",
  "PaintHolding",
  "PreconnectToSearch",
  "SuppressFullscreenFromUnfocusedView",
  "ThirdPartyStoragePartitioning",
];

/** The one that CHROME_PATH names, an installed one, or else Debian's package. Nothing is installed. */
export function findBrowser(): Program {
  const installed = process.env.CHROME_PATH || NAMES.map(onPath).find(Boolean)?.path || ON_MACOS.find(existsSync);
  if (installed) return { path: installed, env: {} };
  const root = unpackDebian("chromium-headless-shell");
  // A machine without a font of its own gets one with the package, and the browser must be told where that is.
  const fonts: Program["env"] = existsSync("/etc/fonts/fonts.conf")
    ? {}
    : { FONTCONFIG_PATH: join(root, "etc/fonts"), XDG_DATA_HOME: join(root, "usr/share") };
  // The package's own launcher names a path where it would have been installed.
  return { path: join(root, "usr/lib/chromium/chromium-headless-shell"), env: { ...librariesIn(root), ...fonts } };
}

/** It can reach loopback only. */
export function launchBrowser(): Promise<Browser> {
  const { path, env } = findBrowser();
  const args = [
    "--disable-gpu",
    "--disable-quic",
    // A test's page ends before optimised code would pay for its compiling, which is a third of its CPU time.
    "--js-flags=--max-opt=1",
    `--disable-features=${FEATURES_OFF}`,
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
  ];
  return chromium.launch({ executablePath: path, env: { ...process.env, ...env }, args });
}
