-- Prints the buffer's first error, applies its first fix, and saves once no error is left.
local function errors()
  return vim.diagnostic.get(0, { severity = vim.diagnostic.severity.ERROR })
end

local function await(what, condition)
  assert(vim.wait(60000, condition, 10), "waited in vain for " .. what)
end

local done, cause = pcall(function()
  await("an error", function() return #errors() > 0 end)
  local first = errors()[1]
  io.stdout:write(first.message, "\n")
  vim.api.nvim_win_set_cursor(0, { first.lnum + 1, first.col })
  vim.ui.select = function(items, _, choose) choose(items[1], 1) end
  vim.lsp.buf.code_action()
  await("a fix", function() return vim.bo.modified end)
  await("the error to go", function() return #errors() == 0 end)
  vim.cmd("silent write")
end)
io.stderr:write(cause or "")
vim.cmd(done and "quitall" or "cquit")
