"""Writing figures as pictures, animations and pages."""
