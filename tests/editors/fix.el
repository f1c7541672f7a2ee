;;; fix.el --- drives Emacs in the tests  -*- lexical-binding: t -*-

(require 'eglot)
(package-initialize)
(require 'markdown-mode)

(defun selgen-test-errors ()
  "The buffer's errors, once Emacs has done what it does between commands."
  (run-hooks 'post-command-hook)
  (mapc #'timer-event-handler (copy-sequence timer-idle-list))
  (seq-filter (lambda (found) (eq (flymake-diagnostic-type found) 'eglot-error)) (flymake-diagnostics)))

(defun selgen-test-await (what condition)
  "Wait until CONDITION holds, or fail and name WHAT."
  (with-timeout (60 (error "Waited in vain for %s" what))
    (while (not (funcall condition)) (accept-process-output nil 0.05))))

(defun selgen-test-fix ()
  "Print the first error, apply its first fix, and save once no error is left."
  (set-window-buffer nil (current-buffer))
  (selgen-test-await "an error" #'selgen-test-errors)
  (let ((first (car (selgen-test-errors))))
    (princ (flymake-diagnostic-text first))
    (eglot-execute (eglot-current-server)
                   (car (eglot-code-actions (flymake-diagnostic-beg first) (flymake-diagnostic-end first)))))
  (selgen-test-await "the error to go" (lambda () (not (selgen-test-errors))))
  (save-buffer))
