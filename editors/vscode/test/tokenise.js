// Colours texts with VS Code's tokeniser and the grammars that the manifest lists, for `tests/editors`.
// It reads `[[language, text], …]` as JSON, and writes the lines of each text.
'use strict';

const fs = require('node:fs');
const path = require('node:path');
const oniguruma = require('vscode-oniguruma');
const textmate = require('vscode-textmate');

/**
 * @typedef {{ language?: string, scopeName: string, path: string, injectTo?: string[] }} Grammar
 * @typedef {{ tokens: [text: string, scopes: string][], depth: number }} Line `depth` counts the rules that it leaves open.
 */

/** @type {(name: string) => string} */
const builtIn = (name) => require.resolve(`tm-grammars/grammars/${name}.json`);

/** @type {Grammar[]} */
const GRAMMARS = [
  ...require('../package.json').contributes.grammars,
  { language: 'markdown', scopeName: 'text.html.markdown', path: builtIn('markdown') },
  { scopeName: 'text.html.basic', path: builtIn('html') },
  { scopeName: 'text.html.derivative', path: builtIn('html-derivative') },
  { scopeName: 'source.c', path: builtIn('c') },
];

/**
 * @param {string} scope
 * @returns {Promise<textmate.IRawGrammar | null>}
 */
async function loadGrammar(scope) {
  /** @type {Grammar | undefined} */
  const grammar = GRAMMARS.find(({ scopeName }) => scopeName === scope);
  if (!grammar) return null;
  return textmate.parseRawGrammar(fs.readFileSync(path.resolve(__dirname, '..', grammar.path), 'utf8'), grammar.path);
}

/**
 * @param {textmate.IGrammar} grammar
 * @param {string} text
 * @returns {Line[]}
 */
function tokenise(grammar, text) {
  /** @type {textmate.StateStack} */
  let state = textmate.INITIAL;
  return text.split(/\r?\n/).map((line) => {
    /** @type {textmate.ITokenizeLineResult} */
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    return {
      tokens: tokens.map((token) => [line.slice(token.startIndex, token.endIndex), token.scopes.slice(1).join(' ')]),
      depth: state.depth - 1,
    };
  });
}

/** @returns {Promise<void>} */
async function main() {
  await oniguruma.loadWASM(fs.readFileSync(require.resolve('vscode-oniguruma/release/onig.wasm')));
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar,
    getInjections: (scope) => GRAMMARS.filter(({ injectTo }) => injectTo?.includes(scope)).map((each) => each.scopeName),
  });
  /** @type {Line[][]} */
  const results = [];
  for (const [language, text] of JSON.parse(fs.readFileSync(0, 'utf8'))) {
    /** @type {textmate.IGrammar | null} */
    const grammar = await registry.loadGrammar(GRAMMARS.find((each) => each.language === language)?.scopeName ?? '');
    if (!grammar) throw new Error(`no grammar for ${language}`);
    results.push(tokenise(grammar, text));
  }
  process.stdout.write(JSON.stringify(results));
}

void main();
