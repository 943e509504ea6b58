// Why the run ended, and its report. The page keeps the report, because the console may end with the run.
class Ending {
  report = null;
  #isFetching = false;

  constructor(page, credentials) {
    Object.assign(this, { page, credentials });
    page.open.onclick = (click) => {
      click.preventDefault();
      const isOpen = document.body.classList.toggle("reading");
      page.open.textContent = isOpen ? "Back to the console" : "Open the report";
      if (isOpen) page.report.contentWindow.postMessage(this.report, "*");
    };
  }

  show({ ending, verdict, folder, vehicles }, reason) {
    const { page } = this;
    const floats = Object.values(vehicles).some(({ settings, lands }) => settings && !lands);
    if (page.ending.hidden) scrollTo(0, 0);
    page.refusal.hidden = true;
    page.floats.hidden = !floats;
    page.ending.hidden = false;
    page.ending.className = ending.trip || verdict?.passed === false ? "failed" : "";
    page.reason.textContent = `Ended at ${ending.t_s.toFixed(1)} s · ${reason}`;
    page.reason.hidden = Boolean(verdict?.verdict.includes(ending.detail));
    page.verdict.textContent = verdict?.verdict ?? "";
    page.folder.textContent = folder && !this.report ? `The report goes to the folder ${folder}.` : "";
    if (verdict && !this.report && !this.#isFetching) this.#fetchReport(folder);
  }

  async #fetchReport(folder) {
    const { page } = this;
    this.#isFetching = true;
    try {
      const answer = await fetch("report", { headers: this.credentials() });
      if (!answer.ok) return;
      this.report = await answer.text();
      page.save.href = URL.createObjectURL(new Blob([this.report], { type: "text/html" }));
      page.save.download = `${folder}.html`;
      page.folder.textContent = "";
      page.links.hidden = false;
    } catch {
      // The next state tries again, and the page names the folder meanwhile.
    } finally {
      this.#isFetching = false;
    }
  }
}
