// The scripts of the HTML pages. The files of a page are joined into one script.
import js from "@eslint/js";
import globals from "globals";

export default [js.configs.recommended, { languageOptions: { sourceType: "script", globals: globals.browser } }];
