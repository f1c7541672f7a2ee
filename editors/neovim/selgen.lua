vim.filetype.add({ extension = { sel = "selgen", brg = "iburg", burg = "iburg", iburg = "iburg", lburg = "lburg" } })

vim.api.nvim_create_autocmd("FileType", {
  pattern = { "selgen", "markdown", "iburg", "lburg" },
  callback = function(event)
    if event.match == "selgen" then vim.bo.commentstring = "# %s" end
    if vim.bo.buftype == "" then vim.lsp.start({ name = "selgen", cmd = { "selgen", "lsp" } }) end
  end,
})
