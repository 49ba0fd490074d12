// Replaces `string-width` in the bundle. Loading that takes 12 ms, and most commands never measure text that is not
// ASCII. esbuild runs a module that is `require`d only when the call is reached.
export default (text) => require("../node_modules/string-width/index.js").default(text);
