"""Almost sure growth rates of the gap between two paths, and the moments that they leave finite."""
