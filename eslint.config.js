import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["target", "fuzz", "**/vendor", "**/node_modules"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.browser } },
  {
    files: ["tests/consumers/*.js"],
    languageOptions: { globals: globals.node },
  },
];
