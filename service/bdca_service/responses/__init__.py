"""What routes answer with: documents, files and problem documents."""
