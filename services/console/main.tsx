import { QueryClientProvider } from "@tanstack/preact-query";
import { render } from "preact";
import { App } from "./app.tsx";
import { queryClient } from "./data/refresh.ts";

// Its URL is relative, and a browser reads it anew whenever the address changes.
const icon = document.querySelector('link[rel="icon"]') as HTMLLinkElement;
icon.setAttribute("href", icon.href);

// A held Enter key acts once. Its repeats would confirm the dialog that it opened, or sign again after a lost answer.
addEventListener("keydown", (event) => {
  if (event.repeat && event.key === "Enter" && !(event.target instanceof HTMLTextAreaElement)) event.preventDefault();
});

render(
  <QueryClientProvider client={queryClient}>
    <App />
  </QueryClientProvider>,
  document.getElementById("app") as HTMLElement,
);
