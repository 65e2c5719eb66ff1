"""One call of a public function, as the command and the page make it, and as they show it to the user."""
