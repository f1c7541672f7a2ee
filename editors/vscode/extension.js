// Starts `selgen lsp` once a spec is open. All but the first colours comes from that server.
'use strict';

const os = require('node:os');
const vscode = require('vscode');
const { LanguageClient } = require('vscode-languageclient/node');

const LANGUAGES = ['selgen', 'markdown', 'iburg', 'lburg'];
/** A line that may make a Markdown file a spec. The server decides whether it does. */
const HINT = /(?:```|~~~)[\s,{.]{0,8}selgen\b|^[ \t]*%term\b/im;
/** How lcc's machine descriptions start, which are named like Markdown. */
const DESCRIPTION = /^\s*%(?:\{\s*\n|term\b|start\b)/;

/** @param {vscode.TextDocument} document */
function mayBeSpec(document) {
  return document.languageId === 'markdown' ? HINT.test(document.getText()) : LANGUAGES.includes(document.languageId);
}

/**
 * The server's command. It runs in the workspace only if that is trusted, since the working folder can supply the program:
 * for a relative path, and on Windows for a bare name too.
 * @param {vscode.ExtensionContext} context
 * @returns {import('vscode-languageclient/node').Executable}
 */
function executable(context) {
  /** @type {string} */
  const path = vscode.workspace.getConfiguration('selgen').get('path') || 'selgen';
  /** @type {vscode.Uri | undefined} */
  const folder = vscode.workspace.isTrusted ? vscode.workspace.workspaceFolders?.[0]?.uri : undefined;
  return {
    command: path.replace(/^~(?=[/\\])/, () => os.homedir()),
    args: ['lsp'],
    options: { cwd: folder?.scheme === 'file' ? folder.fsPath : context.extensionPath },
  };
}

/** One server for all specs. */
class Server {
  /** @type {LanguageClient | undefined} */
  #client;
  /**
   * Starts and stops take turns.
   * @type {Promise<void>}
   */
  #queue = Promise.resolve();
  #log = vscode.window.createOutputChannel('selgen', { log: true });
  isWanted = false;

  /** @param {vscode.ExtensionContext} context */
  constructor(context) {
    this.context = context;
    context.subscriptions.push(this.#log);
  }

  /** @returns {Promise<void>} */
  restart() {
    this.isWanted = true;
    return (this.#queue = this.stop().then(() => this.#start()));
  }

  /** @returns {Promise<void>} */
  stop() {
    // A client that never started, or whose server is gone, refuses to stop.
    return (this.#queue = this.#queue.then(() => this.#client?.dispose()).catch(() => {}));
  }

  /** @returns {Promise<void>} */
  async #start() {
    /** @type {import('vscode-languageclient/node').Executable} */
    const program = executable(this.context);
    this.#client = new LanguageClient('selgen', 'selgen', program, {
      documentSelector: LANGUAGES.flatMap((language) => ['file', 'untitled'].map((scheme) => ({ language, scheme }))),
      outputChannel: this.#log,
    });
    await this.#client.start().catch(() => void offerSetting(program.command));
  }
}

/**
 * @param {string} command
 * @returns {Promise<void>}
 */
async function offerSetting(command) {
  /** @type {string} */
  const message = `Cannot start "${command} lsp". Install selgen, or give its place in the setting selgen.path.`;
  if (await vscode.window.showErrorMessage(message, 'Open the setting')) {
    await vscode.commands.executeCommand('workbench.action.openSettings', 'selgen.path');
  }
}

/** @type {Server | undefined} */
let running;

/** @param {vscode.ExtensionContext} context */
function activate(context) {
  const server = (running = new Server(context));
  /**
   * Each file's language is changed only once, so that the user can change it back.
   * @type {Set<string>}
   */
  const changed = new Set();
  /** @param {vscode.TextDocument} document */
  const startFor = (document) => {
    if (!server.isWanted && ['file', 'untitled'].includes(document.uri.scheme) && mayBeSpec(document)) {
      void server.restart();
    }
  };
  /** @param {vscode.TextDocument} document */
  const opened = (document) => {
    if (document.languageId === 'markdown' && !changed.has(`${document.uri}`) && DESCRIPTION.test(document.getText())) {
      changed.add(`${document.uri}`);
      void vscode.languages.setTextDocumentLanguage(document, 'lburg');
    }
    startFor(document);
  };
  const renew = () => server.isWanted && server.restart();
  context.subscriptions.push(
    vscode.workspace.onDidOpenTextDocument(opened),
    vscode.workspace.onDidChangeTextDocument((change) => startFor(change.document)),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration('selgen.path') && renew()),
    vscode.workspace.onDidGrantWorkspaceTrust(renew),
    vscode.commands.registerCommand('selgen.restart', () => server.restart()),
  );
  vscode.workspace.textDocuments.forEach(opened);
}

/** @returns {Promise<void> | undefined} */
function deactivate() {
  return running?.stop();
}

module.exports = { activate, deactivate };
