import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.browser, ...globals.node } }, rules: { eqeqeq: "error", "prefer-const": "error" } },
  { files: ["web/app/*.js"], languageOptions: { globals: { L: "readonly" } } },
  {
    // The report's files are joined into one script; tsc checks the names that they share.
    files: ["web/report/*.js"],
    languageOptions: { sourceType: "script" },
    rules: { "no-undef": "off", "no-unused-vars": ["error", { vars: "local" }] },
  },
];
