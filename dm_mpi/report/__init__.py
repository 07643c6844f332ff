"""The observer: metrics, figures and the HTML page. It feeds nothing back to agents."""
