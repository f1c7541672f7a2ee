fn main() {
    selgen::build("machine.md");
}
