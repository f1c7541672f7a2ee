;;; selgen.el --- selgen's specs, with Eglot  -*- lexical-binding: t -*-

(define-derived-mode selgen-mode prog-mode "selgen"
  (setq-local comment-start "# " font-lock-defaults '(nil))
  (modify-syntax-entry ?# "<")
  (modify-syntax-entry ?\n ">"))
(define-derived-mode iburg-mode prog-mode "iburg")
(define-derived-mode lburg-mode prog-mode "lburg")

(add-to-list 'auto-mode-alist '("\\.sel\\'" . selgen-mode))
(add-to-list 'auto-mode-alist '("\\.\\(brg\\|i?burg\\)\\'" . iburg-mode))
(add-to-list 'auto-mode-alist '("\\.lburg\\'" . lburg-mode))

(with-eval-after-load 'eglot
  (add-to-list 'eglot-server-programs '((selgen-mode markdown-mode iburg-mode lburg-mode) "selgen" "lsp")))
(dolist (hook '(selgen-mode-hook markdown-mode-hook iburg-mode-hook lburg-mode-hook))
  (add-hook hook #'eglot-ensure))
